% Output that a snapshot has to escape.
%?- write('a '), nl, write('b ¬'), nl, write('¬¬p ¬{x} \\r\r\e'), nl, write(open).
%?- atom_length(X, _).
