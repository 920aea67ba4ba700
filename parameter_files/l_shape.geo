// An L-shaped body inside a circle of radius 1.5.
fine = 0.14;
coarse = 0.24;
Point(1) = {-0.5, -0.5, 0, fine};
Point(2) = {0.5, -0.5, 0, fine};
Point(3) = {0.5, 0, 0, fine};
Point(4) = {0, 0, 0, fine};
Point(5) = {0, 0.5, 0, fine};
Point(6) = {-0.5, 0.5, 0, fine};
For k In {1:6}
  Line(k) = {k, k % 6 + 1};
EndFor
For k In {0:3}
  Point(11 + k) = {1.5 * Cos(k * Pi / 2), 1.5 * Sin(k * Pi / 2), 0, coarse};
EndFor
For k In {0:3}
  Circle(11 + k) = {11 + k, 4, 11 + (k + 1) % 4};
EndFor
Curve Loop(1) = {11:14};
Curve Loop(2) = {1:6};
Plane Surface(1) = {1, 2};
Physical Curve("body") = {1:6};
Physical Curve("front") = {11:14};
Physical Surface("fluid") = {1};
