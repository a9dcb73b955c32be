// Usage: node vscode_tokens.js MODEL
// Prints each line's innermost scope at its last character, as VS Code's tokenizer finds it.
"use strict";

const fs = require("fs");
const path = require("path");
const { createRequire } = require("module");

const extension = path.join(__dirname, "../../editors/vscode");
const load = createRequire(path.join(extension, "package.json"));
const textmate = load("vscode-textmate");
const oniguruma = load("vscode-oniguruma");

async function main(model) {
  await oniguruma.loadWASM(fs.readFileSync(load.resolve("vscode-oniguruma/release/onig.wasm")));
  const [declared] = load("./package.json").contributes.grammars;
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => load(declared.path),
  });
  const grammar = await registry.loadGrammar(declared.scopeName);
  let stack = textmate.INITIAL;
  for (const line of fs.readFileSync(model, "utf8").trimEnd().split("\n")) {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, stack);
    stack = ruleStack;
    console.log(tokens.at(-1).scopes.at(-1));
  }
}

main(process.argv[2]);
