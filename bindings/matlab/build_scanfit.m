function build_scanfit(include, library)
%BUILD_SCANFIT Compile the MEX file of the scanfit package, in MATLAB or Octave.
%   build_scanfit, in an SDK, finds the header and the static library by itself.
%   build_scanfit(INCLUDE, LIBRARY) takes the full paths of the header's folder and of the library.

% Paths are relative to this folder, as Octave's mex cannot take a space in one.
start = pwd;
cd(fileparts(mfilename('fullpath')));
back = onCleanup(@() cd(start));
if nargin == 0
  prefix = fullfile('..', '..', '..');
  include = fullfile(prefix, 'include');
  found = [dir(fullfile(prefix, 'lib', 'libscanfit.a')); dir(fullfile(prefix, 'lib', 'scanfit.lib'))];
  library = fullfile(prefix, 'lib', found(1).name);
end
target = fullfile('+scanfit', '+internal', 'call');
words = {['-I' include], 'call.cpp', library};
if ispc
  words = [words, {'-lws2_32', '-luserenv', '-lntdll', '-lbcrypt'}];
end
if exist('OCTAVE_VERSION', 'builtin')
  before = getenv('CXXFLAGS');
  restore = onCleanup(@() setenv('CXXFLAGS', before));
  setenv('CXXFLAGS', [strtrim(mkoctfile('-p', 'CXXFLAGS')) ' -std=c++17']);
  if ~ispc && ~ismac
    words{end + 1} = '-Wl,--exclude-libs,ALL';
  end
  mex('-o', [target '.' mexext], words{:});
else
  mex('CXXFLAGS=$CXXFLAGS -std=c++17', 'COMPFLAGS=$COMPFLAGS /std:c++17', '-output', target, words{:});
end
end
