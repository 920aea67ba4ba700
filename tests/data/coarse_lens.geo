Include "../problems/interfaces/lens.geo";
Mesh.MeshSizeFactor = 2;
