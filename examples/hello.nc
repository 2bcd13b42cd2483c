(The name in single strokes, marked by a scanner in a twentieth of a second.)
(stepgate sim examples/hello.nc --machine galvo --png hello.png)
G21 G90 G17 F120000 M3 S1000
G0 X-7.7 Y0.75 (s)
G3 X-8.4 Y1 I-0.7 J-0.85
G3 Y0 J-0.5
G2 Y-1 J-0.5
G2 X-9.1 Y-0.75 J1.1
G0 X-6.7 Y1.8 (t)
G1 Y-0.4
G3 X-6.1 Y-1 I0.6
G0 X-7.2 Y1
G1 X-6.1
G0 X-5.6 Y0 (e)
G1 X-3.6
G3 X-3.8 Y-0.6 I-1
G0 X-3 Y-2 (p)
G1 Y0
G2 I1
G0 X1.6 Y0 S500 (g)
G2 I-1
G1 Y-1
G2 X-0.2 Y-1.6 I-1
G0 X4.2 Y-1 (a)
G1 Y0
G3 I-1
G0 X5.2 Y1.8 (t)
G1 Y-0.4
G3 X5.8 Y-1 I0.6
G0 X4.7 Y1
G1 X5.8
G0 X6.3 Y0 (e)
G1 X8.3
G3 X8.1 Y-0.6 I-1
M5
G0 X0 Y0
M2
