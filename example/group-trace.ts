import { Assert, Create, Default, Remove, Update, mapClass } from 'typeorm-constraints';
import type { RuleSource } from 'typeorm-constraints';
import { entities } from './entities';
import { Database, Format, Required } from './entities/gateway';

const GROUPS = [Create, Update, Remove, Required, Default, Format, Database];

/** Shows which groups a write runs: it gives every entity one more rule in each group, which passes and takes a note. */
export class GroupTrace {
  private readonly heard = new Set<string>();

  readonly sources: RuleSource[] = entities.map((entity) =>
    mapClass(entity, {
      constraints: GROUPS.map((group) => Assert(() => this.note(group.name), { groups: [group] })),
    }),
  );

  /** The groups that have run since the last call. */
  take(): string[] {
    const names = [...this.heard];
    this.heard.clear();
    return names;
  }

  private note(name: string): true {
    this.heard.add(name);
    return true;
  }
}
