import { DataSource } from 'typeorm';
import { installValidation } from 'typeorm-constraints';
import { User } from './user.js';

export const dataSource = new DataSource({ type: 'postgres', url: process.env.DATABASE_URL, entities: [User] });
installValidation(dataSource);
