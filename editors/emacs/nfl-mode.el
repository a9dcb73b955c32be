;;; nfl-mode.el --- Edit models of neural feedback loops  -*- lexical-binding: t -*-

;; Copyright (c) 2026 the NFL contributors
;; SPDX-License-Identifier: MIT

;; Version: 0.1.0
;; Package-Requires: ((emacs "26.1"))
;; Keywords: languages

;;; Commentary:

;; Highlighting, comments, indentation and an index for .nfl files.
;; `nfl-check' lists the compiler's errors, and `nfl-verify' runs the model.

;;; Code:

(require 'compile)

(defgroup nfl nil
  "Models of neural feedback loops."
  :group 'languages)

(defcustom nfl-indent-offset 4
  "Indentation of the lines that continue a statement."
  :type 'integer
  :safe #'integerp)

(defconst nfl-keywords
  '("const" "state" "disturbance" "param" "assume" "network" "let" "output" "fn" "use"
    "next" "der" "period" "horizon" "spec" "by" "always" "never" "eventually" "during"
    "if" "then" "else" "or" "and" "not" "in"))

(defconst nfl-functions
  '("sin" "cos" "tan" "asin" "acos" "atan" "sinh" "cosh" "tanh" "exp" "log" "sqrt" "abs"
    "min" "max" "relu" "sigmoid" "erf" "sum" "dot" "diag" "transpose" "all" "any"
    "floor" "ceil" "round" "mod" "atan2" "argmax" "argmin"
    "interp" "softmax" "solve" "inv" "eye" "zeros" "concat" "length" "hold"))

(defun nfl--declaration (&rest keywords)
  "Return a regexp whose second group is the name after one of KEYWORDS."
  (concat (regexp-opt keywords 'symbols) "[ \t]+\\(\\(?:\\sw\\|\\s_\\)+\\)"))

(defconst nfl-font-lock-keywords
  `((,(regexp-opt nfl-keywords 'symbols) . font-lock-keyword-face)
    (,(regexp-opt nfl-functions 'symbols) . font-lock-builtin-face)
    (,(regexp-opt '("pi" "step" "time" "forever") 'symbols) . font-lock-constant-face)
    ("\\_<\\(for\\)[ \t]+\\(?:\\sw\\|\\s_\\)+[ \t]+in\\_>" 1 font-lock-keyword-face)
    ("[]}][ \t]*\\(varying\\)\\_>" 1 font-lock-keyword-face)
    ("\\_<by[ \t]+\\(euler\\|rk4\\)\\_>" 1 font-lock-constant-face)
    (,(nfl--declaration "fn" "network" "spec") 2 font-lock-function-name-face)
    (,(nfl--declaration "const" "state" "disturbance" "param" "let" "output")
     2 font-lock-variable-name-face)))

(defvar nfl-mode-syntax-table
  (let ((table (make-syntax-table)))
    (modify-syntax-entry ?# "<" table)
    (modify-syntax-entry ?\n ">" table)
    ;; Strings have no escapes, so a backslash is plain too.
    (dolist (character (string-to-list "+-*/^<>=!\\"))
      (modify-syntax-entry character "." table))
    table))

(defun nfl-indent-line ()
  "Indent the line if it continues a statement."
  (let ((column (save-excursion
                  (beginning-of-line)
                  (forward-comment (- (point)))
                  (if (memq (char-before) '(nil ?\;)) 0 nfl-indent-offset))))
    (if (<= (current-column) (current-indentation))
        (indent-line-to column)
      (save-excursion (indent-line-to column)))))

(defun nfl--run (command)
  "Run COMMAND on this buffer's file, in a compilation buffer."
  (unless buffer-file-name
    (user-error "Save the model to a file first"))
  (save-buffer)
  (compilation-start
   (concat command " " (shell-quote-argument (file-local-name buffer-file-name)))))

(defun nfl-check ()
  "List the errors and warnings in this model."
  (interactive)
  (nfl--run "nflc --check"))

(defun nfl-verify ()
  "Compile this model and decide its specs."
  (interactive)
  (nfl--run "nflrun"))

(defvar nfl-mode-map
  (let ((map (make-sparse-keymap)))
    (define-key map (kbd "C-c C-c") #'nfl-check)
    (define-key map (kbd "C-c C-r") #'nfl-verify)
    map))

;;;###autoload
(define-derived-mode nfl-mode prog-mode "NFL"
  "Major mode for models of neural feedback loops."
  (setq-local font-lock-defaults '(nfl-font-lock-keywords))
  (setq-local comment-start "# ")
  (setq-local comment-start-skip "#+[ \t]*")
  (setq-local indent-line-function #'nfl-indent-line)
  (setq-local indent-tabs-mode nil)
  ;; nflc counts characters, not screen columns.
  (setq-local compilation-error-screen-columns nil)
  (setq-local imenu-generic-expression
              `((nil ,(concat "^" (nfl--declaration "state" "fn" "network" "spec")) 2))))

;;;###autoload
(add-to-list 'auto-mode-alist '("\\.nfl\\'" . nfl-mode))

(provide 'nfl-mode)

;;; nfl-mode.el ends here
