function [A, info] = readVolume(file, varargin)
%READVOLUME Read a CT scan.
%   [A, INFO] = scanfit.readVolume(FILE) returns the values of a NRRD, NIfTI-1 or MetaImage file
%   as singles. A(i, j, k) is at INFO.origin + (([i j k] - 1) .* INFO.spacing) * INFO.directions'.
%
%   'Size', 'Type'        take the file as raw voxels, such as [256 256 178] and 'uint16'
%   'BigEndian', 'Skip'   their byte order, and the bytes before them
%   'Spacing'             three distances between voxels, in place of the header's

given = scanfit.internal.plain({file, varargin{:}});
[A, info] = scanfit.internal.call('readVolume', given{:});
end
