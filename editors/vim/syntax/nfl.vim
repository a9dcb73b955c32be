if exists('b:current_syntax')
  finish
endif

syntax keyword nflStatement const state disturbance param assume network let output fn use
syntax keyword nflStatement next der period horizon spec
syntax keyword nflKeyword by always never eventually during if then else or and not in
syntax keyword nflFunction sin cos tan asin acos atan sinh cosh tanh exp log sqrt abs min max
syntax keyword nflFunction relu sigmoid erf sum dot diag transpose all any
syntax keyword nflFunction floor ceil round mod atan2 argmax argmin
syntax keyword nflFunction interp softmax solve inv eye zeros concat length hold
syntax keyword nflConstant pi step time forever
" `for` is an ordinary name unless a counter follows.
syntax match nflKeyword /\<for\>\ze\s\+\k\+\s\+in\>/
" `varying` and the integrators are ordinary names anywhere else.
syntax match nflKeyword /\%([]}]\s*\)\@<=\<varying\>/
syntax match nflConstant /\%(\<by\s\+\)\@<=\%(euler\|rk4\)\>/

syntax match nflOperator /[-+*/^<>=]\|!=/
syntax match nflNumber /\%(\<\d\+\%(\.\d*\)\=\|\.\d\+\)\%([eE][-+]\=\d\+\)\=/
syntax region nflString start=/"/ end=/"\|$/
syntax keyword nflTodo contained TODO FIXME
syntax match nflComment /#.*/ contains=nflTodo,@Spell

highlight default link nflStatement Statement
highlight default link nflKeyword Keyword
highlight default link nflFunction Function
highlight default link nflConstant Constant
highlight default link nflOperator Operator
highlight default link nflNumber Number
highlight default link nflString String
highlight default link nflTodo Todo
highlight default link nflComment Comment

let b:current_syntax = 'nfl'
