function N = normals(P, varargin)
%NORMALS Estimate outward unit normals.
%   N = scanfit.normals(P) has a row for each row of P. It is NaN where the point is not
%   finite or repeats an earlier one. 'Method' and 'Neighbours' are as in scanfit.mesh.

given = scanfit.internal.plain({P, varargin{:}});
N = scanfit.internal.call('normals', given{:});
end
