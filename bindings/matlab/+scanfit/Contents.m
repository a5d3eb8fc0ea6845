% scanfit: from raw 3D scans to sound meshes and B-spline solids.
%
% Scans
%   read        - Read the points of a scan.
%   components  - Find the separate parts of a scan, and its outliers.
%   regions     - Say where places are with respect to a scan.
%   confidences - Say how far spherical covers believe each point.
%   normals     - Estimate outward unit normals.
%
% Surfaces
%   mesh        - Reconstruct a triangle mesh.
%   field       - Reconstruct a signed distance field.
%   distance    - Make the field of the unsigned distance to a scan.
%   spline      - Fit a tangent-continuous network of B-spline patches.
%   atlas       - Fit closed, smooth chart surfaces of a known genus.
%
% Volumes
%   readVolume  - Read a CT scan.
%   sheet       - Find the mid-surface and wall thickness of a part in a CT scan.
%   surface     - Make the outer surface of a part in a CT scan.
%
% Using surfaces
%   evaluate    - Evaluate a spline, an atlas or a field.
%   closest     - Find the closest points of a spline or an atlas.
%   tessellate  - Make a mesh of a spline or an atlas.
%   texture     - Make a mesh of an atlas, with texture coordinates.
%   interpolate - Make the mesh of an atlas that passes through the points.
%   map         - Change coordinates on an atlas.
%   compare     - Measure points against a model.
%   write       - Write a model to a file.
%   readModel   - Read a model from a file.
%
% Every function also takes 'Threads' (by default one for each processor) and 'MemoryLimit',
% in bytes. Errors have identifiers that begin with scanfit:, such as scanfit:noSurface.
