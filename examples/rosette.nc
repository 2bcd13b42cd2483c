(A coaster for a diode laser: an engraved rosette, then the outline at full power.)
(stepgate sim examples/rosette.nc --png rosette.png)
G21 G90 G17
M4 S400 F6000
#<petal> = 0
O1 while [#<petal> LT 18]
  #<angle> = [20 * #<petal>]
  G0 X[45 + 38 * COS[#<angle>]] Y[45 + 38 * SIN[#<angle>]]
  G2 I[-16 * COS[#<angle>]] J[-16 * SIN[#<angle>]]
  #<petal> = [#<petal> + 1]
O1 endwhile
G0 X87 Y45
G2 I-42 S1000 F3000
M5
G0 X0 Y0
M2
