import {
  Column,
  DeleteDateColumn,
  Entity,
  Index,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { AssertTrue, Exists, Immutable, IsUnique, NotBlank, Remove } from 'typeorm-constraints';
import { Company } from './company';
import { sameCompany } from './same-company';
import { Ticket } from './ticket';
import { User } from './user';

@Entity('tracker_projects')
@Index('tracker_projects_name_key', ['ownerId', 'name'], { unique: true, where: 'deleted_at IS NULL' })
export class Project {
  @PrimaryGeneratedColumn('identity', { primaryKeyConstraintName: 'tracker_projects_pkey' })
  id!: number;

  @Column('integer', { name: 'company_id' })
  @Index('tracker_projects_company_idx')
  @Immutable()
  companyId!: number;

  @ManyToOne(() => Company, { nullable: false })
  @JoinColumn({ name: 'company_id', foreignKeyConstraintName: 'tracker_projects_company_fkey' })
  company?: Company;

  @Column('integer', { name: 'owner_id' })
  @Index('tracker_projects_owner_idx')
  @Exists(() => User, sameCompany)
  ownerId!: number;

  @ManyToOne(() => User, { nullable: false })
  @JoinColumn({ name: 'owner_id', foreignKeyConstraintName: 'tracker_projects_owner_fkey' })
  owner?: User;

  // A soft-deleted project gives up its name.
  @Column('varchar', { length: 100 })
  @NotBlank()
  @IsUnique({ scope: ['ownerId'], where: { deletedAt: null } })
  name!: string;

  @Column('boolean', { default: false })
  @AssertTrue({ groups: [Remove], message: 'must be true before the project is removed' })
  archived!: boolean;

  @DeleteDateColumn({ name: 'deleted_at', type: 'timestamptz' })
  deletedAt!: Date | null;

  @OneToMany(() => Ticket, (ticket) => ticket.project, { cascade: ['insert', 'update'] })
  tickets?: Ticket[];
}
