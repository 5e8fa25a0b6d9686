// This ESLint rule holds imports to a table of layers. It resolves paths, so it works at any depth and for every syntax.
const { resolveImport, sourcePath } = require('./resolve');

/** A layer is a folder or an entry file of src/, or a subfolder where the table divides the folder. */
function layerOf(file, layers) {
  const [first, second, third] = file.split('/');
  const isDivided = Object.keys(layers).some((layer) => layer.startsWith(`${first}/`));
  return isDivided && third ? `${first}/${second}` : first.replace(/\.[cm]?[jt]s$/, '');
}

/** Gives `undefined` for a file that lies directly in its layer. */
function subfolderOf(file, layer) {
  return /^([^/]+)\//.exec(file.slice(layer.length + 1))?.[1];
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
      sibling: '{{layer}}/{{own}} may not import its sibling {{other}}. Move what they share into {{layer}}.',
      package: '{{layer}} must run anywhere, so it may not import "{{name}}".',
      pg: 'Only {{allowed}} may import "{{name}}". Move the code there.',
      deep: 'Only {{allowed}} may import "{{name}}" at run time. Use "import type", or move the code there.',
    },
  },

  create(context) {
    const [layers] = context.options;
    const file = sourcePath(context.filename);
    const layer = layerOf(file, layers);
    if (!Object.hasOwn(layers, layer)) {
      return { Program: (node) => context.report({ node, messageId: 'unknown', data: { layer } }) };
    }
    const { imports, separateSubfolders, noPackages, pg, deepTypeorm } = layers[layer];
    const layersWith = (flag) => Object.keys(layers).filter((name) => layers[name][flag]);

    function checkFile(imported, report) {
      const target = layerOf(imported, layers);
      if (target === layer) {
        const [own, other] = [subfolderOf(file, layer), subfolderOf(imported, layer)];
        if (separateSubfolders && own && other && own !== other) report('sibling', { own, other });
      } else if (imports !== 'anything' && !imports.includes(target)) {
        report('direction', { target, allowed: imports.join(', ') || 'nothing' });
      }
    }

    function checkPackage(name, node, report) {
      if (noPackages) {
        report('package');
      } else if (/^pg($|\/)/.test(name) && !pg) {
        report('pg', { allowed: layersWith('pg').join(' and ') });
      } else if (name.startsWith('typeorm/') && !deepTypeorm && !isTypeOnly(node)) {
        report('deep', { allowed: layersWith('deepTypeorm').join(' and ') });
      }
    }

    function check(node, source) {
      const name = source?.value ?? source?.quasis?.[0].value.cooked;
      if (typeof name !== 'string') return;
      const report = (messageId, data) => context.report({ node: source, messageId, data: { layer, name, ...data } });
      const imported = resolveImport(file, name);
      if (imported) checkFile(imported, report);
      else checkPackage(name, node, report);
    }

    return {
      'ImportDeclaration, ExportNamedDeclaration, ExportAllDeclaration, ImportExpression, TSImportType': (node) =>
        check(node, node.source),
      TSImportEqualsDeclaration: (node) => check(node, node.moduleReference.expression),
      'CallExpression[callee.name="require"]': (node) => check(node, node.arguments[0]),
    };
  },
};
