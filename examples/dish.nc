(A shallow dish for a router, in rings, with four holes pecked around it.)
(stepgate sim examples/dish.nc --machine router --set simulation.tool_diameter=3 --png dish.png)
G21 G90 G17 G64 P0.01
G0 Z5
M3 S18000
G0 X41 Y40
#<radius> = 1
O1 while [#<radius> LE 30]
  G1 X[40 + #<radius>] Z[-6.5 + #<radius> * #<radius> / 150] F600
  G3 I[-#<radius>] F2400
  #<radius> = [#<radius> + 1]
O1 endwhile
G0 Z5
G98 G83 X10 Y10 Z-8 R1 Q3 F300
X70
Y70
X10
G80
M5
G0 X0 Y0
M2
