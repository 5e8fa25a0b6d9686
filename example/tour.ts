import type { EntityManager } from 'typeorm';
import { Company, Gateway, Project, Shift, Ticket, User } from './entities';
import type { Narrator } from './narrator';

/** Each tour makes its own companies, emails and address, so it can run again on the same database. */
export async function tour(db: EntityManager, show: Narrator): Promise<void> {
  const [company, rival] = db.create(Company, [{ name: 'Acme' }, { name: 'Globex' }]);
  show.section('Companies');
  await show.accepts('save two companies', () => db.save([company, rival]));
  await show.refuses(
    'insert a blank name, and one that is longer than its column',
    () => db.insert(Company, [{ name: ' ' }, { name: 'x'.repeat(101) }]),
    '[0].name NotBlank',
    '[1].name Size',
  );

  const [member, outsider] = await users(db, show, company, rival);
  const ticket = await projects(db, show, member);
  await tickets(db, show, ticket, outsider);
  await gateways(db, show, company);
  await acrossRows(db, show, ticket, outsider);
  await shifts(db, show, member);
  await rawSql(show, ticket, member);
}

async function users(db: EntityManager, show: Narrator, company: Company, rival: Company): Promise<User[]> {
  const newUser = ({ id }: Company, fields: Partial<User> = {}): User => {
    const credentials = { password: 'correct horse', passwordConfirmation: 'correct horse' };
    return Object.assign(
      new User(),
      { companyId: id, name: 'Admin', email: `admin@c${id}.example` },
      credentials,
      fields,
    );
  };
  const [member, outsider] = [newUser(company), newUser(rival)];

  show.section('Users: an email is unique in any case, and only a new user needs a password');
  await show.accepts('save a user for each company', () => db.save([member, outsider]));
  await show.refuses(
    'save the same email in capitals, with a short password that is not confirmed',
    () => db.save(newUser(company, { email: member.email.toUpperCase(), password: 'short' })),
    'email IsUnique',
    'password Size',
    'passwordConfirmation EqualsProperty',
  );
  await show.accepts('save a new name, with no password', () => db.save(User, { id: member.id, name: 'Support' }));
  await show.refuses(
    'update the company, and the email to one that is none',
    () => db.update(User, member.id, { companyId: rival.id, email: 'nobody' }),
    'companyId Immutable',
    'email Email',
  );
  return [member, outsider];
}

async function projects(db: EntityManager, show: Narrator, { id: ownerId, companyId }: User): Promise<Ticket> {
  const old = db.create(Project, { companyId, ownerId, name: 'Website' });
  const ticket = db.create(Ticket, { companyId, title: 'Fix the footer', estimatedHours: 3, remainingHours: 3 });
  const successor = (...tickets: Ticket[]): Project =>
    Object.assign(new Project(), { companyId, ownerId, name: 'Website', tickets });

  show.section('Projects: a name is unique for its owner, and only archived ones are removed');
  await show.accepts('save a project', () => db.save(old));
  await show.refuses(
    'save its name again, with a blank ticket by cascade',
    () => db.save(successor(db.create(Ticket, { companyId, title: '' }))),
    'name IsUnique',
    'tickets[0].title NotBlank',
  );
  await show.refuses('soft-delete the project', () => db.softDelete(Project, old.id), 'archived AssertTrue');
  await show.accepts('update it to archived', () => db.update(Project, old.id, { archived: true }));
  await show.accepts('soft-delete it now', () => db.softDelete(Project, old.id));
  await show.accepts('save the freed name, with a ticket by cascade', () => db.save(successor(ticket)));
  return ticket;
}

async function tickets(db: EntityManager, show: Narrator, { id }: Ticket, outsider: User): Promise<void> {
  show.section('Tickets: a patch is validated together with the stored row');
  await show.refuses(
    'update the assignee to a user of another company',
    () => db.update(Ticket, id, { assigneeId: outsider.id }),
    'assigneeId Exists',
  );
  await show.refuses(
    'update the estimate to 2 hours, while 3 remain',
    () => db.update(Ticket, id, { estimatedHours: 2 }),
    'remainingHours WithinEstimate',
  );
  const workTwoHours = (): Promise<unknown> => db.decrement(Ticket, { id }, 'remainingHours', 2);
  await show.accepts('decrement the 3 remaining hours by 2', workTwoHours);
  await show.refuses('decrement them by 2 again', workTwoHours, 'remainingHours Min');
  await show.refuses('delete the open ticket', () => db.delete(Ticket, id), 'status OneOf');
}

async function gateways(db: EntityManager, show: Narrator, { id: companyId }: Company): Promise<void> {
  const save = (address: string) => () => db.save(Gateway, { companyId, address });
  const address = await freeAddress(db, companyId);

  show.section('Gateways: required, then format, then the database, until a step fails');
  await show.refuses('save no address', save(''), 'address NotBlank');
  await show.refuses('save 10.0.0.256', save('10.0.0.256'), 'address IpAddress');
  await show.accepts(`save ${address}`, save(address));
  await show.refuses(`save ${address} again`, save(address), 'address IsUnique');
}

async function acrossRows(db: EntityManager, show: Narrator, ticket: Ticket, lastUser: User): Promise<void> {
  const { id, companyId, projectId } = ticket;
  const part = db.create(Ticket, { companyId, projectId, parentId: id, title: 'Pick a colour' });

  show.section('Rules across rows: they hold in a race too');
  await show.accepts('save a part of the ticket', () => db.save(part));
  await show.refuses(
    'make the ticket a part of its own part',
    () => db.update(Ticket, id, { parentId: part.id }),
    'parentId NoCycle',
  );
  await show.refuses('delete the last user of a company', () => db.delete(User, lastUser.id), 'companyId RowCount');
}

async function shifts(db: EntityManager, show: Narrator, { id: userId, companyId }: User): Promise<void> {
  const at = (hour: number): Date => new Date(Date.UTC(2030, 0, 7, hour));
  const shift = (from: number, to: number): Shift =>
    db.create(Shift, { companyId, userId, startsAt: at(from), endsAt: at(to) });
  const early = shift(6, 14);

  show.section('Shifts: no overlaps, a status that follows a table, and no stale saves');
  await show.accepts('save shifts from 6 to 14 and from 14 to 22', () => db.save([early, shift(14, 22)]));
  await show.refuses('save one from 8 to 12', () => db.save(shift(8, 12)), 'startsAt NoOverlap');
  const copy = await db.findOneByOrFail(Shift, { id: early.id });
  await show.accepts('cancel the first', () => db.update(Shift, early.id, { status: 'cancelled' }));
  await show.accepts('save the one from 8 to 12 now', () => db.save(shift(8, 12)));
  await show.refuses(
    'confirm the cancelled one',
    () => db.update(Shift, early.id, { status: 'confirmed' }),
    'status Transitions',
  );
  await show.refuses(
    'save it with the version that was read before',
    () => db.save(Shift, { id: copy.id, version: copy.version, endsAt: at(13) }),
    'version NotStale',
  );
}

async function rawSql(show: Narrator, ticket: Ticket, { companyId }: User): Promise<void> {
  show.section('Raw SQL: with applyToSchema, PostgreSQL holds the rules too');
  await show.refusesSql(`UPDATE tracker_companies SET name = '' WHERE id = $1`, [companyId], 'NotBlank');
  await show.refusesSql('UPDATE tracker_tickets SET remaining_hours = -1 WHERE id = $1', [ticket.id], 'Min');
  await show.refusesSql(`UPDATE tracker_shifts SET status = 'planned' WHERE company_id = $1`, [companyId], 'XCL');
}

async function freeAddress(db: EntityManager, from: number): Promise<string> {
  for (let host = from; ; host++) {
    const address = [10, (host >> 16) & 255, (host >> 8) & 255, host & 255].join('.');
    if (!(await db.existsBy(Gateway, { address }))) return address;
  }
}
