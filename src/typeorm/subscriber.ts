import type { EntitySubscriberInterface, QueryRunner } from 'typeorm';
import { Write } from './writes/write';

const announce = ({ queryRunner }: { readonly queryRunner: QueryRunner }): void => Write.on(queryRunner)?.announce();

/**
 * Its before-events mark a write to be judged. The verdict waits until the other listeners are done and TypeORM is
 * about to send the first statement, so that what is judged is what is written.
 */
export class ValidationSubscriber implements EntitySubscriberInterface {
  readonly beforeInsert = announce;
  readonly beforeUpdate = announce;
  readonly beforeRemove = announce;
  readonly beforeSoftRemove = announce;
  readonly beforeRecover = announce;
}
