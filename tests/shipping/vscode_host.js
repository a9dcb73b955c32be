// Usage: node vscode_host.js EXTENSION COMPILER MODEL
// Stands in for VS Code, which Debian does not package: activates the extension with one model
// open, and prints what it puts in the Problems panel.
"use strict";

const fs = require("fs");
const Module = require("module");

const [extension, compiler, model] = process.argv.slice(2);
const lines = fs.readFileSync(model, "utf8").split("\n");
const settings = { compiler, arguments: [] };

const record = (...fields) =>
  function (...values) {
    fields.forEach((field, i) => (this[field] = values[i]));
  };
const ignore = () => ({ dispose() {} });

const vscode = {
  Range: record("line", "column", "endLine", "endColumn"),
  Diagnostic: record("range", "message", "severity"),
  DiagnosticRelatedInformation: record("location", "message"),
  Location: record("uri", "range"),
  DiagnosticSeverity: { Error: 0, Warning: 1 },
  Uri: { file: (name) => name },
  languages: {
    createDiagnosticCollection: () => ({ set: (_uri, list) => console.log(JSON.stringify(list)) }),
  },
  workspace: {
    textDocuments: [
      {
        languageId: "nfl",
        uri: { scheme: "file" },
        fileName: model,
        lineCount: lines.length,
        lineAt: (line) => ({ text: lines[line] }),
      },
    ],
    getConfiguration: () => ({ get: (name) => settings[name] }),
    onDidOpenTextDocument: ignore,
    onDidSaveTextDocument: ignore,
    onDidCloseTextDocument: ignore,
    onDidChangeConfiguration: ignore,
  },
};

const load = Module._load;
Module._load = (name, ...rest) => (name === "vscode" ? vscode : load(name, ...rest));
require(extension).activate({ subscriptions: [] });
