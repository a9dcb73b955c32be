// Reads what `nflc --check` prints.
"use strict";

const HEADING = /^(.*?)(?::(\d+):(\d+))?: (error|warning|note): (.*)$/;
const EXCERPT = /^ *\d* \|/;
const CARET = /^ +\| +(\^~*)$/;

// Returns the errors and warnings, each with its notes. Lines and columns count from 0, and
// columns and lengths are in characters. A hint becomes a further line of the text.
function parseMessages(output) {
  const messages = [];
  let last = null;
  for (const line of output.split(/\r?\n/)) {
    const caret = CARET.exec(line);
    const heading = HEADING.exec(line);
    if (caret && last) {
      last.length = caret[1].length;
    } else if (EXCERPT.test(line) || !line.trim()) {
      continue;
    } else if (heading) {
      const [, file, row = 1, column = 1, kind, text] = heading;
      last = { file, line: row - 1, column: column - 1, length: 1, kind, text, notes: [] };
      (kind === "note" && messages.length ? messages.at(-1).notes : messages).push(last);
    } else if (messages.length && /^\s/.test(line)) {
      messages.at(-1).text += "\n" + line.replace(/^[\s=]+/, "");
    }
  }
  return messages;
}

module.exports = { parseMessages };
