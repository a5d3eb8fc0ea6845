function given = plain(given)
%PLAIN Turn MATLAB's strings, which a MEX file cannot read, into character vectors.

for k = find(cellfun(@(value) isa(value, 'string'), given))
  given{k} = char(given{k});
end
end
