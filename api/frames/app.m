% There is no display here, and Octave has no Curve Fitting Toolbox.
patch = @(varargin) [];
spmak = @(knots, coefs) struct('knots', {knots}, 'coefs', coefs);
EXAMPLE
