autocmd BufNewFile,BufRead *.nfl setlocal filetype=nfl
autocmd BufNewFile,BufRead *.nflp setlocal filetype=json
