function G = field(P, varargin)
%FIELD Reconstruct a signed distance field from a scan.
%   G = scanfit.field(P) is for scanfit.evaluate, scanfit.compare and scanfit.write. It takes
%   the options of scanfit.mesh but for 'Triangles' and 'Tolerance'.

given = scanfit.internal.plain({P, varargin{:}});
G = scanfit.internal.call('field', given{:});
end
