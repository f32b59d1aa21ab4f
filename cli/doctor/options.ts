export interface DoctorOptions {
  data?: string;
  platform?: string;
  image?: string;
  job: boolean;
  timeout: number;
  json?: boolean;
}
