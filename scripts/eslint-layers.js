// An ESLint rule for the import direction. It resolves paths, so it holds at any folder depth and for every syntax.
const { dirname, join, relative, resolve, sep } = require('node:path');

const SOURCE = join(__dirname, '..', 'src');
const ENTRY_POINTS = { 'typeorm-constraints': 'index', 'typeorm-constraints/core': 'core' };

/** The first name under src/, without its extension. It is ".." for a path outside. */
function layerOf(path) {
  return (relative(SOURCE, path).split(sep)[0] || 'index').replace(/\.[cm]?[jt]s$/, '');
}

function isTypeOnly(node) {
  const hasTypeKind = ({ importKind, exportKind }) => importKind === 'type' || exportKind === 'type';
  if (node.type === 'TSImportType' || hasTypeKind(node)) return true;
  return node.specifiers?.length > 0 && node.specifiers.every(hasTypeKind);
}

/** @type {import('eslint').Rule.RuleModule} */
module.exports = {
  meta: {
    type: 'problem',
    schema: [{ type: 'object' }],
    messages: {
      unknown: 'src/{{layer}} is not a layer. Add it to eslint.config.js with what it may import.',
      direction: '{{layer}} may not import {{target}}. It may import: {{allowed}}.',
      portable: '{{layer}} must run anywhere, so it may not import "{{name}}".',
      deep: 'Only src/{{adapter}}/ may import "{{name}}" at run time. Use "import type", or move the code there.',
    },
  },

  create(context) {
    const [{ layers, adapter }] = context.options;
    const layer = layerOf(context.filename);
    if (!Object.hasOwn(layers, layer)) {
      return { Program: (node) => context.report({ node, messageId: 'unknown', data: { layer } }) };
    }
    const { imports, portable } = layers[layer];
    const isAdapter = context.filename.startsWith(join(SOURCE, adapter) + sep);

    function check(node, source) {
      const name = source?.value ?? source?.quasis?.[0].value.cooked;
      if (typeof name !== 'string') return;
      const report = (messageId, data) => context.report({ node: source, messageId, data: { layer, name, ...data } });

      const target = name.startsWith('.') ? layerOf(resolve(dirname(context.filename), name)) : ownEntry(name);
      if (target) {
        if (target === layer || imports === 'anything' || imports.includes(target)) return;
        report('direction', { target, allowed: imports.join(', ') || 'nothing' });
      } else if (portable) {
        report('portable');
      } else if (name.startsWith('typeorm/') && !isAdapter && !isTypeOnly(node)) {
        report('deep', { adapter });
      }
    }

    return {
      'ImportDeclaration, ExportNamedDeclaration, ExportAllDeclaration, ImportExpression, TSImportType': (node) =>
        check(node, node.source),
      TSImportEqualsDeclaration: (node) => check(node, node.moduleReference.expression),
      'CallExpression[callee.name="require"]': (node) => check(node, node.arguments[0]),
    };
  },
};

/** The package can also reach itself by name. */
function ownEntry(name) {
  return ENTRY_POINTS[name] ?? /^typeorm-constraints\/(.+)/.exec(name)?.[1];
}
