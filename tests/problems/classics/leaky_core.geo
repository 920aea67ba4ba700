// A dam with an upright core, under a straight first guess.
xs() = {0, 0.985, 1.4235, 2.4085};
For k In {0:3}
  Point(k + 1) = {xs(k), 0, 0, 0.1}; Point(8 - k) = {xs(k), 1 - 0.576*xs(k)/xs(3), 0, 0.1};
EndFor
For k In {1:8}
  Line(k) = {k, k % 8 + 1};
EndFor
Line(9) = {2, 7}; Line(10) = {3, 6};
Curve Loop(2) = {1, 9, 7, 8}; Curve Loop(3) = {2, 10, 6, -9}; Curve Loop(4) = {3, 4, 5, -10};
Plane Surface(2) = {2}; Plane Surface(3) = {3}; Plane Surface(4) = {4};
Physical Surface("shell") = {2, 4}; Physical Surface("core") = {3};
Physical Curve("face") = {4}; Physical Curve("table") = {5:7}; Physical Curve("reservoir") = {8};
