function [F, V] = tessellate(S, chord, varargin)
%TESSELLATE Make a mesh of a spline or an atlas, without cracks.
%   [F, V] = scanfit.tessellate(S, CHORD) stays within CHORD of the surface.

given = scanfit.internal.plain({S, chord, varargin{:}});
[F, V] = scanfit.internal.call('tessellate', given{:});
end
