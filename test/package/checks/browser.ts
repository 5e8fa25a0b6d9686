import assert from 'node:assert/strict';
import { runInNewContext } from 'node:vm';
import { build } from 'esbuild';
import type { Application } from '../application';
import { check } from '../report';

export async function checkBrowser({ folder }: Application): Promise<void> {
  await check(folder, '`core` bundles for a browser, and runs with no Node global', async () => {
    const { outputFiles, metafile, warnings } = await build({
      absWorkingDir: folder,
      entryPoints: ['browser.ts'],
      platform: 'browser',
      globalName: 'page',
      bundle: true,
      minify: true,
      metafile: true,
      write: false,
      logLevel: 'silent',
    });
    assert.deepEqual(warnings, []);
    const others = Object.keys(metafile.inputs).filter((file) => !file.startsWith('node_modules/typeorm-constraints/'));
    assert.deepEqual(others, ['browser.ts']);

    // URL is the one web global that it is given, for the constraint Url.
    const options = { contextCodeGeneration: { strings: false } };
    const found = JSON.parse(await runInNewContext(`${outputFiles[0].text}; page.violations()`, { URL }, options));
    assert.deepEqual(found, {
      good: [],
      bad: ['email Email', 'name Size', 'site Url', 'address IpAddress', 'born Past', 'price Min'],
      isTranslated: true,
    });
  });
}
