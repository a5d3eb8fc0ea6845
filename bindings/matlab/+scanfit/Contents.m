% scanfit: from raw 3D scans to sound meshes and B-spline solids.
%
% Scans
%   read       - Read the points of a scan.
%   components - Find the separate parts of a scan, and its outliers.
%   normals    - Estimate outward unit normals.
%
% Surfaces
%   mesh       - Reconstruct a triangle mesh.
%   field      - Reconstruct a signed distance field.
%   spline     - Fit a tangent-continuous network of B-spline patches.
%
% Using them
%   evaluate   - Evaluate a spline.
%   closest    - Find the closest points of a spline.
%   tessellate - Make a mesh of a spline.
%   values     - Evaluate a field.
%   compare    - Measure points against a model.
%   write      - Write a model to a file.
%
% Every function also takes 'Threads' (by default one for each processor) and 'MemoryLimit',
% in bytes. Errors have identifiers that begin with scanfit:, such as scanfit:noSurface.
