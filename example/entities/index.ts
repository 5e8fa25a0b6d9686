import { Company } from './company';
import { Gateway } from './gateway';
import { Project } from './project';
import { Shift } from './shift';
import { Ticket } from './ticket';
import { User } from './user';

export { Company, Gateway, Project, Shift, Ticket, User };
export const entities = [Company, User, Project, Ticket, Gateway, Shift];
