function P = read(file, varargin)
%READ Read the points of a scan.
%   P = scanfit.read(FILE) returns the distinct, finite points as an n-by-3 matrix, in a
%   spatial order. FILE is PLY, PCD, LAS, LAZ, E57, PTX, PTS, OBJ, OFF, STL or text.
%
%   'Voxel'         merge the points by voxels of this size, for scans larger than memory
%   'MaxPoints'     with 'Voxel', keep at most so many, by doubling that size
%   'Columns'       what the columns of a text table are, such as 'id,x,y,z'
%   'DecimalMark'   of a text table: '.' or ','

given = scanfit.internal.plain({file, varargin{:}});
P = scanfit.internal.call('read', given{:});
end
