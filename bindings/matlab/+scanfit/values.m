function [d, gradients] = values(G, P, varargin)
%VALUES Evaluate a field.
%   [D, GRADIENTS] = scanfit.values(G, P) is negative inside, and NaN where the scan says
%   nothing.

given = scanfit.internal.plain({G, P, varargin{:}});
[d, gradients] = scanfit.internal.call('values', given{:});
end
