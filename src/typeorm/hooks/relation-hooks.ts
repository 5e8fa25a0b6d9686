import { RelationQueryBuilder } from 'typeorm';
import type { QueryRunner } from 'typeorm';
import type { RelationMetadata } from '../entities/fields';
import { wrap } from '../internals/patch';
import type { Patch } from '../internals/patch';
import { isInTransaction } from '../session/connection';
import { asSection } from '../session/order';
import { Session } from '../session/session';
import { concernsCollections, runRelation } from '../writes/run-relation';
import { Write } from '../writes/write';
import { enterWrite, installationFor } from './enter';

/** Reaches into the relation builder, so that the rules of both sides see what it does. */

const METHODS = ['set', 'add', 'remove', 'addAndRemove'] as const;

interface RelationBuilder extends Record<(typeof METHODS)[number], (...args: unknown[]) => Promise<void>> {
  queryRunner?: QueryRunner;
  expressionMap: { readonly relationMetadata: RelationMetadata; readonly of: unknown };
}

/** The builders whose calls are part of one that is validated as a whole. */
const inner = new WeakSet<object>();

const listOf = (value: unknown): unknown[] => [value].flat(2).filter((each) => each != null);

async function around(
  builder: RelationBuilder,
  execute: (builder?: RelationBuilder) => Promise<void>,
  args: unknown[],
): Promise<void> {
  const installation = inner.has(builder) ? undefined : installationFor(builder);
  if (!installation) return execute();
  const { relationMetadata: relation, of } = builder.expressionMap;
  const change = { relation, of: listOf(of), related: listOf(args), isCompound: args.length > 1 };
  const copy = (builder as unknown as { clone(): RelationBuilder }).clone();
  inner.add(copy);
  return enterWrite(installation, builder, false, (call) => {
    const { runner, settings } = call;
    if (!concernsCollections(new Session(installation, runner, settings), change)) return execute(copy);
    copy.queryRunner = runner;
    return asSection(runner, () => {
      const standsAlone = !isInTransaction(installation.dialect, runner);
      const write = new Write(call, {
        standsAlone,
        refusesTransaction: false,
        inChunks: false,
      });
      return runRelation(write, change, () => execute(copy));
    });
  });
}

export const RELATION_PATCHES: readonly Patch[] = METHODS.map((method) =>
  wrap<RelationBuilder, typeof method>(RelationQueryBuilder, method, around),
);
