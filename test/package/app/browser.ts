import { Email, IpAddress, Min, Past, Size, Url, createValidator } from 'typeorm-constraints/core';
import { de } from 'typeorm-constraints/locales';

class Form {
  @Email() email!: string;
  @Size({ min: 2 }) name!: string;
  @Url() site!: string;
  @IpAddress() address!: string;
  @Past() born!: string;
  @Min('0.01') price!: string;
}

const good = {
  email: 'first@example.com',
  name: 'First',
  site: 'https://example.com/',
  address: '2001:db8::1',
  born: '2000-01-01',
  price: '1.50',
};
const bad = { email: 'nowhere', name: 'x', site: 'nowhere', address: '1.2.3', born: '9000-01-01', price: '0' };

export async function violations(): Promise<string> {
  const validator = createValidator({ messages: { de } });
  const german = await validator.validate(bad, { as: Form, locale: 'de' });
  return JSON.stringify({
    good: validator.validateSync(good, { as: Form }),
    bad: german.map(({ path, code }) => `${path} ${code}`),
    isTranslated: german[0].message === de.Email,
  });
}
