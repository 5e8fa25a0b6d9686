import { setImmediate } from 'node:timers/promises';
import type { EntitySubscriberInterface } from 'typeorm';
import type { Program, Write } from './programs';
import { Entry, Item } from './schema';
import type { Trace } from './trace';

/** TypeORM's own reads begin with the quoted alias of an entity. */
const OWN_READ =
  /^WITH (named|"#m") AS |^WITH (?![^]*(INSERT INTO|UPDATE|DELETE FROM) ")|^(DECLARE|FETCH|CLOSE) |^SELECT (?!"\w+"\.)/;
const TRANSACTION_CONTROL = /^(START|COMMIT|ROLLBACK|SAVEPOINT|RELEASE)/;
// TypeORM awaits only an instance of its own realm's Promise, and under Jest Node's timers give another.
const pause = async () => await setImmediate();
const around = (...names: string[]) => names.flatMap((name) => [`before${name}`, `after${name}`]);

/** Records every event. On an item's events it also edits, waits, writes or throws, as the program says. */
export function subscriberFor(
  { listeners }: Program,
  trace: Trace,
  fault: () => Write['fault'],
): EntitySubscriberInterface {
  let running = 0;
  function act(name: string, { entity, manager }): Promise<unknown> | undefined {
    const throws = fault() && name.startsWith(fault());
    running++;
    const finish = () => {
      // Only the last of a write's listeners throws, since TypeORM would not wait for the others.
      if (--running === 0 && throws) throw new Error(`${name} failed`);
      if (/^before(Insert|Update)$/.test(name) && entity?.secret) entity.secret += ' hashed';
    };
    if (listeners === 'sync') return void finish();
    if (listeners === 'async') return pause().then(finish);
    const entry = { event: name, note: entity?.note ?? null };
    const write = () => manager.insert(Entry, entry).finally(finish);
    return name.startsWith('before') ? write() : pause().then(write);
  }

  const subscriber = {
    afterLoad: (entity) => trace.add('entity events', ['afterLoad', entity]),
  };
  for (const name of around('Insert', 'Update', 'Remove', 'SoftRemove', 'Recover')) {
    subscriber[name] = (event) => {
      const { metadata, entity, databaseEntity, entityId, updatedColumns } = event;
      if (metadata.target === Entry) return trace.add('entity events', [name, 'Entry', entity.event, entity.note]);
      const columns = updatedColumns?.map(({ propertyName }) => propertyName);
      trace.add('entity events', [name, metadata.name, { entity, databaseEntity, entityId, columns }]);
      return metadata.target === Item ? act(name, event) : undefined;
    };
  }
  for (const name of around('TransactionStart', 'TransactionCommit', 'TransactionRollback')) {
    subscriber[name] = () => trace.add('transaction events', name);
  }
  for (const name of around('Query')) {
    // Validation may open a transaction, read and narrow a statement, so only the verbs of the rest are compared.
    subscriber[name] = ({ query }) => {
      if (!TRANSACTION_CONTROL.test(query) && !OWN_READ.test(query))
        trace.add('queries', `${name} ${query.split(' ')[0]}`);
    };
  }
  return subscriber;
}
