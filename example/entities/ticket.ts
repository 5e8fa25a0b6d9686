import { Column, Entity, Index, JoinColumn, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import {
  Create,
  Exists,
  Immutable,
  LessThanProperty,
  Min,
  NoCycle,
  NotBlank,
  OneOf,
  Remove,
} from 'typeorm-constraints';
import { Company } from './company';
import { Project } from './project';
import { sameCompany } from './same-company';
import { User } from './user';

export const TICKET_STATUSES = ['open', 'closed'] as const;
export type TicketStatus = (typeof TICKET_STATUSES)[number];

@Entity('tracker_tickets')
export class Ticket {
  @PrimaryGeneratedColumn('identity', { primaryKeyConstraintName: 'tracker_tickets_pkey' })
  id!: number;

  @Column('integer', { name: 'company_id' })
  @Index('tracker_tickets_company_idx')
  @Immutable()
  companyId!: number;

  @ManyToOne(() => Company, { nullable: false })
  @JoinColumn({ name: 'company_id', foreignKeyConstraintName: 'tracker_tickets_company_fkey' })
  company?: Company;

  // On create only: a soft-deleted project takes no new tickets, but keeps the ones it has.
  @Column('integer', { name: 'project_id' })
  @Index('tracker_tickets_project_idx')
  @Exists(() => Project, { ...sameCompany, groups: [Create] })
  @Immutable()
  projectId!: number;

  @ManyToOne(() => Project, (project) => project.tickets, { nullable: false, orphanedRowAction: 'disable' })
  @JoinColumn({ name: 'project_id', foreignKeyConstraintName: 'tracker_tickets_project_fkey' })
  project?: Project;

  @Column('integer', { name: 'assignee_id', nullable: true })
  @Index('tracker_tickets_assignee_idx')
  @Exists(() => User, sameCompany)
  assigneeId!: number | null;

  @ManyToOne(() => User, { onDelete: 'SET NULL' })
  @JoinColumn({ name: 'assignee_id', foreignKeyConstraintName: 'tracker_tickets_assignee_fkey' })
  assignee?: User | null;

  // The ticket of which this one is a part.
  @Column('integer', { name: 'parent_id', nullable: true })
  @Index('tracker_tickets_parent_idx')
  @Exists(() => Ticket, sameCompany)
  @NoCycle()
  parentId!: number | null;

  @Column('varchar', { length: 200 })
  @NotBlank()
  title!: string;

  @Column('enum', { enum: TICKET_STATUSES, enumName: 'tracker_ticket_status', default: 'open' })
  @OneOf(['closed'], { groups: [Remove], message: 'must be closed before the ticket is removed' })
  status!: TicketStatus;

  @Column('integer', { name: 'estimated_hours', default: 0 })
  @Min(0)
  estimatedHours!: number;

  @Column('integer', { name: 'remaining_hours', default: 0 })
  @Min(0)
  @LessThanProperty('estimatedHours', {
    inclusive: true,
    code: 'WithinEstimate',
    message: 'must not exceed the estimate',
  })
  remainingHours!: number;
}
