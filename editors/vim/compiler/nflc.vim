" :make checks the current model and fills the quickfix list.
if exists('current_compiler')
  finish
endif
let current_compiler = 'nflc'

if exists(':CompilerSet') != 2
  command -nargs=* CompilerSet setlocal <args>
endif

CompilerSet makeprg=nflc\ --check\ $*\ %:p:S
" nflc counts characters, not bytes, hence %v. Excerpts are dropped first, since they may
" quote anything.
CompilerSet errorformat=%-G\ %#%\\d%#\ \|%.%#,
      \%f:%l:%v:\ %trror:\ %m,
      \%f:%l:%v:\ %tarning:\ %m,
      \%f:%l:%v:\ %tote:\ %m
