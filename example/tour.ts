import type { EntityManager } from 'typeorm';
import { Company, Gateway, Project, Ticket, User } from './entities';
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

  show.section('Users: an email is unique in any case, and the password is asked for on create only');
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

  show.section('Projects: a name is unique for its owner, and only an archived project can be removed');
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
  show.section('Tickets: a patch is judged together with the stored row');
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

  show.section('Gateways: required, then format, then the database; a step that fails is the last');
  await show.refuses('save no address', save(''), 'address NotBlank');
  await show.refuses('save 10.0.0.256', save('10.0.0.256'), 'address IpAddress');
  await show.accepts(`save ${address}`, save(address));
  await show.refuses(`save ${address} again`, save(address), 'address IsUnique');
}

async function freeAddress(db: EntityManager, from: number): Promise<string> {
  for (let host = from; ; host++) {
    const address = [10, (host >> 16) & 255, (host >> 8) & 255, host & 255].join('.');
    if (!(await db.existsBy(Gateway, { address }))) return address;
  }
}
