function P = read(file, varargin)
%READ Read the points of a scan.
%   P = scanfit.read(FILE) returns the distinct, finite points as an n-by-3 matrix, in a
%   spatial order. FILE is PLY, PCD, LAS, LAZ, E57, PTX, PTS, OBJ, OFF, STL or text.
%
%   'Voxel', SIZE   merge the points by voxel while reading, for scans larger than memory

given = scanfit.internal.plain({file, varargin{:}});
P = scanfit.internal.call('read', given{:});
end
