function r = regions(P, places, varargin)
%REGIONS Say where places are with respect to a scan.
%   R = scanfit.regions(P, PLACES) is 0 outside, 1 next to the scan and 2 inside. It takes the
%   options of scanfit.components.

given = scanfit.internal.plain({P, places, varargin{:}});
r = scanfit.internal.call('regions', given{:});
end
