(A band of 40 by 120 mm, longer than the scanner's field, so that stage and mirrors share it.)
(stepgate sim examples/wide-hatch.nc --machine galvo-stage --png wide-hatch.png)
G21 G90 F120000 M3 S800
#<x> = 0
O1 while [#<x> LT 120]
  G0 X#<x> Y-20
  G1 Y20
  G0 X[#<x> + 0.5]
  G1 Y-20
  #<x> = [#<x> + 1]
O1 endwhile
M5
M2
