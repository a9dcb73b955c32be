// Shows the messages of `nflc --check` in the Problems panel when a model is opened or saved.
"use strict";

const { execFile } = require("child_process");
const path = require("path");
const vscode = require("vscode");
const { parseMessages } = require("./messages");

// nflc counts characters, and VS Code counts UTF-16 units.
function rangeOf(message, lineText) {
  const units = (count) => (lineText ? [...lineText].slice(0, count).join("").length : count);
  const { line, column, length } = message;
  return new vscode.Range(line, units(column), line, units(column + length));
}

function diagnosticOf(message, document) {
  const fileOf = (entry) => path.resolve(path.dirname(document.fileName), entry.file);
  const isHere = (entry) => fileOf(entry) === document.fileName && entry.line < document.lineCount;
  const rangeIn = (entry) => rangeOf(entry, isHere(entry) ? document.lineAt(entry.line).text : "");
  const { Error, Warning } = vscode.DiagnosticSeverity;

  // A fault in a file that the model uses is shown at the model's start, with a link to it.
  const here = isHere(message);
  const diagnostic = new vscode.Diagnostic(
    here ? rangeIn(message) : new vscode.Range(0, 0, 0, 0),
    here ? message.text : `${message.file}: ${message.text}`,
    message.kind === "warning" ? Warning : Error,
  );
  diagnostic.source = "nflc";
  diagnostic.relatedInformation = (here ? message.notes : [message, ...message.notes]).map(
    (entry) =>
      new vscode.DiagnosticRelatedInformation(
        new vscode.Location(vscode.Uri.file(fileOf(entry)), rangeIn(entry)),
        entry.text,
      ),
  );
  return diagnostic;
}

function activate(context) {
  const problems = vscode.languages.createDiagnosticCollection("nfl");
  const latestRuns = new Map();

  function check(document) {
    if (document.languageId !== "nfl" || document.uri.scheme !== "file") {
      return;
    }
    const settings = vscode.workspace.getConfiguration("nfl", document.uri);
    const compiler = settings.get("compiler");
    const words = ["--check", ...settings.get("arguments"), document.fileName];
    const options = { cwd: path.dirname(document.fileName), timeout: 60000 };
    const run = execFile(compiler, words, options, (failure, _stdout, stderr) => {
      if (latestRuns.get(document.fileName) !== run) {
        return;
      }
      const messages = parseMessages(stderr);
      if (failure && !messages.length) {
        const text = `${failure.message.trim()}\nCheck the setting nfl.compiler.`;
        problems.set(document.uri, [new vscode.Diagnostic(new vscode.Range(0, 0, 0, 0), text)]);
      } else {
        problems.set(document.uri, messages.map((message) => diagnosticOf(message, document)));
      }
    });
    latestRuns.set(document.fileName, run);
  }

  // One model may use another, so a save checks all that are open.
  const checkAll = () => vscode.workspace.textDocuments.forEach(check);
  context.subscriptions.push(
    problems,
    vscode.workspace.onDidOpenTextDocument(check),
    vscode.workspace.onDidSaveTextDocument((saved) => saved.languageId === "nfl" && checkAll()),
    vscode.workspace.onDidChangeConfiguration(
      (change) => change.affectsConfiguration("nfl") && checkAll(),
    ),
    vscode.workspace.onDidCloseTextDocument((document) => {
      latestRuns.delete(document.fileName);
      problems.delete(document.uri);
    }),
  );
  checkAll();
}

module.exports = { activate };
