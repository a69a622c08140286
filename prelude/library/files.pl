% File names, directories, the environment, and library(md5).

:- set_module(system).

getenv(Name, Value) :- '$getenv'(Name, Value).
setenv(Name, Value) :- '$setenv'(Name, Value).
unsetenv(Name) :- '$unsetenv'(Name).

md5_hash(Text, Hash, _Options) :- '$md5'(Text, Hash).

exists_directory(Directory) :- '$directory'(Directory, _).

directory_files(Directory, ['.', '..'|Names]) :- ( '$directory'(Directory, Found) -> Names = Found ; existence_error(directory, Directory) ).

% Whether a file can be written shows only when it is opened, so this asks for its directory.
access_file(File, Mode) :-
    (   Mode == none -> true
    ;   memberchk(Mode, [write, append]) -> file_directory_name(File, Directory), exists_directory(Directory)
    ;   ( exists_file(File) ; exists_directory(File) ) -> true
    ).

size_file(File, Size) :- read_file_to_codes(File, Bytes, [type(binary)]), length(Bytes, Size).

file_base_name(Path, Base) :- '$path_parts'(Path, Parts), last(Parts, Base).

file_directory_name(Path, Directory) :-
    '$path_parts'(Path, Parts), once(append(Leading, [_], Parts)),
    ( Leading == [] -> Directory = '.' ; Leading == [''] -> Directory = (/) ; atomic_list_concat(Leading, /, Directory) ).

'$path_parts'(Path, Parts) :- atomic_list_concat(All, /, Path), ( append([First|Others], [''], All) -> Parts = [First|Others] ; Parts = All ).

directory_file_path(Directory, File, Path) :-
    (   nonvar(Path), var(File) -> file_directory_name(Path, Directory), file_base_name(Path, File)
    ;   is_absolute_file_name(File) -> atom_string(Path, File)
    ;   sub_atom(Directory, _, 1, 0, /) -> atom_concat(Directory, File, Path)
    ;   atomic_list_concat([Directory, File], /, Path)
    ).

is_absolute_file_name(Path) :- sub_atom(Path, 0, 1, _, /).

file_name_extension(Stem, Extension, Name) :-
    (   nonvar(Name)
    ->  atomic_list_concat(Parts, '.', Name),
        (   append([First|Others], [Last], Parts), \+ sub_atom(Last, _, _, _, /)
        ->  atomic_list_concat([First|Others], '.', Stem), ( Extension = Last -> true ; atom_concat('.', Last, Extension) )
        ;   atom_string(Stem, Name), Extension = ''
        )
    ;   ( sub_atom(Extension, 0, 1, _, '.') -> Ending = Extension ; Extension == '' -> Ending = '' ; atom_concat('.', Extension, Ending) ),
        ( sub_atom(Stem, _, _, 0, Ending) -> atom_string(Name, Stem) ; atom_concat(Stem, Ending, Name) )
    ).

absolute_file_name(Spec, Path) :- '$absolute_path'(Spec, Path).
absolute_file_name(Spec, Path, Options) :-
    ( option(relative_to(Base), Options) -> true ; prolog_load_context(directory, Base) -> true ; Base = '.' ),
    ( exists_file(Base) -> file_directory_name(Base, Directory) ; Directory = Base ),
    ( option(file_type(prolog), Options) -> Usual = [pl, prolog, ''] ; Usual = [''] ),
    option(extensions(Extensions), Options, Usual),
    option(access(Mode), Options, none),
    format(atom(Stem), '~w', [Spec]),
    (   member(Extension, Extensions), file_name_extension(Stem, Extension, File), directory_file_path(Directory, File, Found), access_file(Found, Mode)
    ->  '$absolute_path'(Found, Path)
    ;   option(file_errors(error), Options, error), existence_error(source_sink, Spec)
    ).
