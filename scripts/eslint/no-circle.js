// This ESLint rule refuses an import circle. Unlike `no-cycle` of eslint-plugin-import-x, it counts type imports.
const { readFileSync, readdirSync, statSync } = require('node:fs');
const { join } = require('node:path');
const { Graph, alg } = require('@dagrejs/graphlib');
const { preProcessFile } = require('typescript');
const { SOURCE, resolveImport, sourcePath } = require('./resolve');

/** An editor keeps ESLint running, so the rule looks for changed files once its graph is this old. */
const MAX_AGE_MS = 2000;

const scanned = new Map();
let latest;

const importsIn = (text) => preProcessFile(text, true, true).importedFiles;

function importsOnDisk(filename) {
  const { mtimeMs } = statSync(filename);
  if (scanned.get(filename)?.mtimeMs !== mtimeMs) {
    scanned.set(filename, { mtimeMs, imports: importsIn(readFileSync(filename, 'utf8')) });
  }
  return scanned.get(filename).imports;
}

/** Each edge leads from a file to one that imports it. */
function importerGraph() {
  if (latest && Date.now() - latest.builtAt < MAX_AGE_MS) return latest.graph;
  const graph = new Graph();
  for (const name of readdirSync(SOURCE, { recursive: true })) {
    if (!/\.[jt]s$/.test(name)) continue;
    const filename = join(SOURCE, name);
    const file = sourcePath(filename);
    for (const { fileName } of importsOnDisk(filename)) {
      const target = resolveImport(file, fileName);
      if (target) graph.setEdge(target, file);
    }
  }
  latest = { graph, builtAt: Date.now() };
  return graph;
}

function shortestCircle(graph, file, target) {
  const waysBack = alg.dijkstra(graph, file);
  const circle = [file, target];
  while (circle.at(-1) !== file) circle.push(waysBack[circle.at(-1)].predecessor);
  return circle;
}

/** @type {import('eslint').Rule.RuleModule} */
module.exports = {
  meta: {
    type: 'problem',
    schema: [],
    messages: { circle: 'This import closes a circle: {{circle}}. Move what they share down, or merge them.' },
  },

  create({ filename, sourceCode, report }) {
    const file = sourcePath(filename);
    return {
      Program() {
        const graph = importerGraph().setNode(file);
        const dependents = new Set(alg.preorder(graph, file));
        for (const { fileName, pos } of importsIn(sourceCode.text)) {
          const target = resolveImport(file, fileName);
          if (!dependents.has(target)) continue;
          const circle = shortestCircle(graph, file, target).join(' → ');
          report({ loc: sourceCode.getLocFromIndex(pos), messageId: 'circle', data: { circle } });
        }
      },
    };
  },
};
