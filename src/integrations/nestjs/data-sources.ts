import { Inject } from '@nestjs/common';
import type { InjectionToken } from '@nestjs/common';
import type { ModuleRef, ModulesContainer } from '@nestjs/core';
import { DataSource } from 'typeorm';
import { demand } from '../mistakes';

export const DEFAULT_NAME = 'default';

/** Returns the token of each data source that `TypeOrmModule` provides, by name. */
function tokensIn(modules: ModulesContainer): Map<string, InjectionToken> {
  const tokens = new Map<string, InjectionToken>();
  for (const { providers } of modules.values()) {
    // The module is found by a token, since a bundler may rename the module's class.
    if (!providers.has('TypeOrmModuleOptions')) continue;
    for (const token of providers.keys()) {
      const name =
        token === DataSource ? DEFAULT_NAME : /^(.+)DataSource$/s.exec(typeof token === 'string' ? token : '')?.[1];
      if (name !== undefined) tokens.set(name, token);
    }
  }
  return tokens;
}

/** Returns the tokens under which the container holds other data sources than these. */
export function tokensOfOthers(modules: ModulesContainer, known: Iterable<DataSource>): string[] {
  const validated = new Set(known);
  return [...modules.values()]
    .flatMap(({ providers }) => [...providers.values()])
    .filter(({ instance }) => instance instanceof DataSource && !validated.has(instance))
    .map(({ name }) => String(name));
}

/** `moduleRef.get` does not wait for a provider that is still connecting, but injecting it does. */
async function waitFor(moduleRef: ModuleRef, token: InjectionToken): Promise<DataSource> {
  class Receiver {
    constructor(@Inject(token) readonly dataSource: DataSource) {}
  }
  return (await moduleRef.create(Receiver)).dataSource;
}

/**
 * Returns the data sources to validate, each with its name. The first one that is given as an object is the default.
 */
export async function findDataSources(
  moduleRef: ModuleRef,
  modules: ModulesContainer,
  wanted: readonly (string | DataSource)[] | undefined,
): Promise<Map<string, DataSource>> {
  demand(
    'ValidationModule',
    wanted === undefined || Array.isArray(wanted),
    `"dataSources" must be a list: ['default'].`,
  );
  const tokens = tokensIn(modules);
  const found = new Map<string, DataSource>();
  for (const [position, entry] of (wanted ?? [...tokens.keys()]).entries()) {
    if (typeof entry !== 'string') {
      const isTaken = found.has(DEFAULT_NAME) || wanted?.includes(DEFAULT_NAME);
      found.set(isTaken ? `dataSources[${position}]` : DEFAULT_NAME, entry as DataSource);
      continue;
    }
    const token = tokens.get(entry);
    const known = [...tokens.keys()].join(', ') || 'none';
    demand('ValidationModule', token, `TypeOrmModule has no data source "${entry}". It has: ${known}.`);
    found.set(entry, await waitFor(moduleRef, token));
  }
  return found;
}
