function varargout = evaluate(model, varargin)
%EVALUATE Evaluate a spline, an atlas or a field.
%   [X, N, K, D1, D2] = scanfit.evaluate(S, PATCHES, UV) gives a spline's positions, outward
%   unit normals, two principal curvatures, and derivatives by u and v and by uu, uv and vv,
%   three columns each. UV is n-by-2, from 0 to 1, and PATCHES holds one number or n.
%   An atlas takes bodies and points of their domains instead.
%
%   [D, GRADIENTS] = scanfit.evaluate(G, P) gives a field's values: negative inside, and NaN
%   where the scan says nothing.

command = 'values';
if any(isfield(model, {'patches', 'genera'}))
  command = 'evaluate';
end
given = scanfit.internal.plain({model, varargin{:}});
[varargout{1:max(nargout, 1)}] = scanfit.internal.call(command, given{:});
end
