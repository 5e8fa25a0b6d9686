import {
  AfterInsert,
  BeforeInsert,
  Column,
  Entity,
  Index,
  JoinColumn,
  ManyToOne,
  PrimaryGeneratedColumn,
} from 'typeorm';
import {
  Create,
  Email,
  EqualsProperty,
  Exists,
  Immutable,
  IsUnique,
  NotBlank,
  NotNull,
  Null,
  RowCount,
  Size,
  Update,
} from 'typeorm-constraints';
import { hashPassword } from '../passwords';
import { Company } from './company';

@Entity('tracker_users')
// A migration creates this index on lower(email), which TypeORM cannot declare.
@Index('tracker_users_email_key', { synchronize: false })
@RowCount({ scope: ['companyId'], min: 1, message: 'must keep its last user' })
export class User {
  @PrimaryGeneratedColumn('identity', { primaryKeyConstraintName: 'tracker_users_pkey' })
  id!: number;

  @Column('integer', { name: 'company_id' })
  @Index('tracker_users_company_idx')
  @Exists(() => Company)
  @Immutable()
  companyId!: number;

  @ManyToOne(() => Company, { nullable: false })
  @JoinColumn({ name: 'company_id', foreignKeyConstraintName: 'tracker_users_company_fkey' })
  company?: Company;

  @Column('varchar', { length: 254 })
  @Email()
  @IsUnique({ ignoreCase: true })
  email!: string;

  @Column('varchar', { length: 100 })
  @NotBlank()
  name!: string;

  // No column holds the password, so a write that passes by the listener cannot store it as clear text.
  @NotNull({ groups: [Create] })
  @Size({ min: 8, max: 128, groups: [Create] })
  @Null({ groups: [Update], message: 'can only be set for a new user' })
  password?: string;

  @EqualsProperty('password', { groups: [Create] })
  passwordConfirmation?: string;

  @Column('text', { name: 'password_hash', select: false })
  passwordHash?: string;

  /** Listeners run before the rules do, so the password may still be anything. */
  @BeforeInsert()
  protected async setPasswordHash(): Promise<void> {
    this.passwordHash = await hashPassword(typeof this.password === 'string' ? this.password : '');
  }

  @AfterInsert()
  protected forgetPassword(): void {
    this.password = this.passwordConfirmation = this.passwordHash = undefined;
  }
}
