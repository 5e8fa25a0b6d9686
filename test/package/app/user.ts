import { Column, Entity, PrimaryGeneratedColumn, Unique } from 'typeorm';
import { Create, Email, Immutable, IsUnique, NotNull } from 'typeorm-constraints';
import { Size } from 'typeorm-constraints/core';

@Entity()
@Unique('user_email_key', ['email'])
export class User {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') @Email() @IsUnique() email!: string;
  @Column('text') @NotNull() @Immutable() handle!: string;
  @Column('text') @Size({ min: 2 }) name!: string;
  @Column('text', { nullable: true }) @NotNull({ groups: [Create] }) inviteCode!: string | null;
}
