if exists('b:did_ftplugin')
  finish
endif
let b:did_ftplugin = 1

setlocal comments=:# commentstring=#\ %s
setlocal formatoptions-=t formatoptions+=croql
setlocal suffixesadd=.nfl
compiler nflc

let b:undo_ftplugin = 'setlocal comments< commentstring< formatoptions< suffixesadd<'
      \ . ' makeprg< errorformat< | unlet! b:current_compiler'
