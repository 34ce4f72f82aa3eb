//! The words that a variable of exported code must not be named.

const PYTHON: &str = "False None True and as assert async await break class continue def del elif \
    else except finally for from global if import in is lambda nonlocal not or pass raise return \
    try while with yield";

const JULIA: &str = "baremodule begin break catch ccall cglobal const continue do else elseif end \
    export false finally for function global if import in isa let local macro module quote return \
    struct true try using where while";

/// With Octave's, and the names that a function gets without asking.
const MATLAB: &str = "arguments break case catch classdef continue do else elseif end \
    end_try_catch end_unwind_protect endarguments endclassdef endenumeration endevents endfor \
    endfunction endif endmethods endparfor endproperties endspmd endswitch endwhile enumeration \
    events for function global if methods otherwise parfor persistent properties return spmd \
    switch try until unwind_protect unwind_protect_cleanup while nargin nargout varargin varargout";

/// What the code around the right sides uses.
const USED: &str = "cellfun derivative grid inputs iscell len length map nothing np numel on_grid \
    project rate real reshape rhs selectdim shape simulate size state t value zeros";

/// What the calls of the grammar's functions use, beside those functions' own names.
const CALLED: &str = "SpecialFunctions double float scipy";

pub(super) fn is_reserved(name: &str) -> bool {
    let mut words =
        [PYTHON, JULIA, MATLAB, USED, CALLED].into_iter().flat_map(str::split_whitespace);
    words.any(|word| word == name)
}
