import { Company } from './company';
import { Gateway } from './gateway';
import { Project } from './project';
import { Ticket } from './ticket';
import { User } from './user';

export { Company, Gateway, Project, Ticket, User };
export const entities = [Company, User, Project, Ticket, Gateway];
